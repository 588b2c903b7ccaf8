"""Results for people and spreadsheets: the HTML report, CSV, JSON and contact sheets."""
