import panel as pn

from hsfde_dashboard import Experiment

e = Experiment("volatility", k=2)

# "rate" is the number in this model's measure.
sliders = e.widgets("k", "dt", "r", "generator", "rate")
error = [e.pane("rate"), e.pane("cut"), e.pane("equation")]
paths = [e.pane("paths"), e.pane("regimes")]

# The columns stand side by side, or on a phone one under another.
columns = [pn.Column(*parts, styles={"flex": "1 1 300px"}) for parts in (error, paths)]

pn.template.BootstrapTemplate(
    title="The cost of forgetting",
    meta_viewport="width=device-width, initial-scale=1",
    main=[pn.FlexBox(sliders, *columns)],
).servable()
