import pytest

from pipeline.report.html import prose


@pytest.mark.parametrize(
    ("sentence", "html"),
    [
        ("CO2 reads 6.5 % high.", 'CO2 reads <span class="whole">6.5 %</span> high.'),
        (
            "Off by 0.20 vol % or 3 kg/h",
            'Off by <span class="whole">0.20 vol %</span> or <span class="whole">3 kg/h</span>',
        ),
        ("4 steady points in 12 segments", "4 steady points in 12 segments"),
        ('Set `delay = "6 s"`.', "Set <code>delay = &#34;6 s&#34;</code>."),
        ("`<b>` and <i> and a lone `", "<code>&lt;b&gt;</code> and &lt;i&gt; and a lone `"),
        ("two\nlines", "two\\nlines"),
    ],
)
def test_a_number_keeps_its_unit_a_setting_is_code_and_all_else_stays_text(sentence, html):
    assert prose(sentence) == html
