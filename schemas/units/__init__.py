"""Units as test cells spell them.

spellings.py lists each spelling with its size in SI. parse.py resolves a spelling for a quantity, with its multiplier,
its gauge mark or its reference state.
"""
