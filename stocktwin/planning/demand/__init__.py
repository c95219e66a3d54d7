"""From sales to demand, past and expected."""
