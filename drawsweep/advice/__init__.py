"""Advice from past bids. `advise.work_out` runs the steps, and docs/bids.md gives the methods.

read     intake → history, with money for procurement
screen   screening: typos, drift, floors
recover  recovery: law, unshading, factor, dependence
propose  market, fit, tuning, on the engines
judge    findings: trial, replay, intervals; then decision, with likeness
tell     result: summary, cautions, wording, plot, export
"""
