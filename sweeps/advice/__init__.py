"""What a sizing means, as notices for any front end to show, and the public `size` and `cashflows`.

| File | Says |
| --- | --- |
| `recommendation` | What to build, in each case of assumptions |
| `one_size` | What to build across scenarios |
| `foresight` | Whether that is a best case, or how it compares with one |
| `notes` | How that answer was reached |
| `size_warnings` | Where a slip, the sweep or the model sets the size |
| `value_warnings`, `period_warnings` | Why an owner may earn less than the value, or more |
| `missing` | What was left out |
"""
