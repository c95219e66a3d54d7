"""Demand forecasts with their spread, learnt across a catalogue. It sees only arrays, as [period, series]."""
