def test_hypotheses_follow_r(session):
    page = session("tab=model")
    for name, value in [("norm", "1"), ("b", "1"), ("moment", "1.25"), ("guaranteed", "0.20")]:
        page.reads(name, value)
    page.says("only declared")
    page.nudge("Fading rate r", 30)
    page.reads("moment", "2")
    page.says("✗ fails")
    page.reads("guaranteed", "none")
