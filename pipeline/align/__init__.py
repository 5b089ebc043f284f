"""Time alignment of the analysers and a slow fuel meter.

During the first pass, `estimate` keeps the stretch in which the load varies most, and then finds each delay that is not
configured by `correlation`, with what `second_bench` adds. In the second pass, `shift` moves the readings back by those
delays, block by block.
"""
