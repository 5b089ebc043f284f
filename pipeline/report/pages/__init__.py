"""The report's pages and what they list: the index and the cells (`overview`, `lists`), and one log (`log`, `figures`)."""
