"""Tables: cutting text and workbooks into cells, and finding their header and coordinates."""
