"""What the steps know of one log. The steps do not import each other, so whatever two of them share is here.

Before a log is read, there is only its `cell`. Its rows then pass from step to step as `blocks`. After the first pass,
`log_context` gathers what the rows showed: each channel's size (`ranges`), the metered fuels (`fuel_streams`), which
flows are inferred (`flow_source`), the usable analysers (`analyser_set`) and the kind of `ignition`.
"""
