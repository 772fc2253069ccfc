from hansim.papers.mangia import reproduce


def test_the_papers_figures_come_out_or_differ_for_their_stated_reasons():
    found = reproduce(sequences=50, trials=50)
    assert [claim.item for claim in found.claims if claim.verdict == "fails"] == []
    assert [claim.item for claim in found.claims if claim.verdict == "differs"] == [
        "β for Roff = 200 MΩ",
        "β for Roff = 500 MΩ",
        "β for Roff = 1 GΩ",
        "Fig. 3(b): ASNR gained by equation 13 as printed",
        "Fig. 4: SNR with OC, N = 200, Roff = 200 MΩ (20 to 40 dB)",
    ]
