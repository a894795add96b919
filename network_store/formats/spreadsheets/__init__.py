"""Reading any table as people type it: sheets, headers, units and cells."""
