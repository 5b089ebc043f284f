"""From time fields to elapsed seconds and UTC."""
