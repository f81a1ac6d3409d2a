"""Results for people: terminal tables, spreadsheets and the HTML page."""
