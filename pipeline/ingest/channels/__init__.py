"""From a file's columns to channels.

bind.py leads. It looks each channel up with find.py, and by_name.py checks one that has no line against its unit,
neighbours and values. labels.py takes the unit and basis from the header, and to_si.py gives the conversion. roster.py
then settles which channels are used. formula.py and meters.py work out the channels that are not logged as such, and
fuel_amounts.py the flow from a scale (fuel_scale.py) or a counter (fuel_counter.py). extras.py carries other columns.
numbers.py parses the fields. vocabulary.py knows what test cells call their channels; that helps to find a header and
to draft a configuration, and never binds a column.
"""
