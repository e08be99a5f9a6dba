"""The server of the page, its routes, and what the browser runs."""
