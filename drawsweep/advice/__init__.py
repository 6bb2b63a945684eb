"""Advice from past bids. `assessment.assess` runs the steps of docs/advice-method.md.

screen     a bid file becomes a `History`, without typos and outdated sales
estimate   the values behind the bids, and the market that they come from
evaluate   rules are tuned on the study's engines, and judged by cross-validation
output     the result as data, text, a plot and a config
"""
