"""The buyer's pages, and the routes for scripts. No rule of planning lives here."""
