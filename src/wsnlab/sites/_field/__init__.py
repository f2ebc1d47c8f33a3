"""The field: its extent and cells, the ground that counts, and where sensors may stand."""
