"""From a file to named channels in SI units, with what the file says about itself.

`log.open_log` is the way in. `formats` opens the file as a `Source` (source.py): named columns, and batches of raw
fields. For text and workbooks, `table` first finds the header and the data rows. `channels` binds columns to channels
and converts them, `clock` reads the time, and `multirate` interpolates channels of other rates onto the rows.
`companions` then joins other instruments' files. Every step files its findings in one `FindingCollector`
(collector.py). glance.py reads only a file's dates and the values above its table, and limits.py holds the size limits.
"""
