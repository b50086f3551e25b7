"""Turn a file's bytes into tables of text cells, whatever its format and layout.

`files` unpacks it, and `decoding` tells its format. Text, workbooks and Parquet become `sheets`, in which
`blocks` and `headers` find the tables. NEM12, Green Button XML and JSON name their own columns.
"""
