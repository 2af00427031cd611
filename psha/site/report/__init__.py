"""The report of a site study: its tables, figures and page, in English or Indonesian."""
