"""Short lessons. Each is a paragraph, and a link's query that sets the sliders."""

from typing import NamedTuple


class Lesson(NamedTuple):
    title: str
    text: str
    query: str


LESSONS = {
    "cut": Lesson(
        "What a memory cut does",
        "The equation feels an average of its whole past, but a computer can keep only the last k of it. "
        "Anything older is frozen at its value k ago. Drag k to the right: the red, frozen mass shrinks, "
        "and what the path remembers closes in on its full-memory twin.",
        "model=volatility&k=0.5&tab=memory",
    ),
    "exponential": Lesson(
        "Why the error falls exponentially",
        "The error comes from the frozen tail, whose mass is exp(−rate·k), so on a log axis it falls along "
        "a line of slope −λ. Past the knee at k = T only the known history is frozen, and the line is "
        "clean. Raise the measure's rate by 1: the tail thins faster, and λ grows by 2.",
        "model=volatility&k=12&tab=cut",
    ),
    "edge": Lesson(
        "The guarantee is sharp",
        "The paper promises a rate for every history that grows into the past no faster than exp(−r·u). "
        "This model has exactly that history. Drag r up towards the measure's rate: the history steepens, "
        "and the measured, predicted and guaranteed rates fall together, as 2(rate − r).",
        "model=edge&k=7&tab=overview",
    ),
    "switching": Lesson(
        "Switching can stabilise",
        "Alone, regime 1 grows and regime 2 decays. With the chain moving briskly between them, the paths "
        "die out. Drag the rate 1 → 2 down to about 0.3: stays in regime 1 lengthen, and the mean takes "
        "off. The noise does not change as you drag, so all you see is the slider's doing.",
        "model=stabilised&tab=overview",
    ),
    "rare": Lesson(
        "Almost every path dies out, yet the mean square grows",
        "Drag σ up to 1. More noise makes each path die out faster, and yet the mean square turns from "
        "falling to growing: ever rarer paths grow ever larger. A plain mean of 1000 paths soon holds none "
        "of them, and falls. Splitting the large paths and thinning the small finds the exact rate.",
        "model=stabilised&parameters.b=0&parameters.sigma=0.4&tab=long-run",
    ),
    "blow-up": Lesson(
        "When a step is too long",
        "The drift −x³ pulls every path back, yet a few Euler paths (red) overshoot further at each step "
        "until they leave the numbers. Then no mean error exists. Drag Δ one notch smaller, or choose the "
        "tamed scheme under Run, and λ appears.",
        "model=blow-up&tab=overview",
    ),
    "paper": Lesson(
        "The paper's four plots",
        "These are the experiments of Li, Li, Mao and Song at full size: 1000 paths, against a reference "
        "with k = 200 and Δ = 2⁻¹⁸. A first answer comes from a few paths, and the rest can take a minute. "
        "Expect λ = 6 and 4, and order ½; a few paths make the first order noisy.",
        "model=volatility&tab=paper",
    ),
}
