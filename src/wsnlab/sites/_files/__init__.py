"""Opening users' files: text, archives and side files, and telling their formats apart."""
