"""From a file or JSON to records, and from records to laws."""
