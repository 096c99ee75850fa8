"""Someone's own Panel app around `dd.explore`."""

import panel as pn

import delaydash as dd

model = dd.models.PredatorPrey()
said = pn.bind(lambda capacity: f"K is {capacity:.0f}", model.param.K)
pn.Column(pn.pane.Str(said), dd.explore(model, x="K", y="kernel.mean"), width=1000).servable()
