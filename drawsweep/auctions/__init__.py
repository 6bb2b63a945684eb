"""The one place that knows an auction. `catalogue` lists them;
`auction` says what each provides."""
