import numpy as np
import pytest

from mne_eegica.metrics import Comparison
from mne_eegica.viz import plot_comparison

ROWS = [
    {"method": "amica", "converged": False, "reduction_bits": 3, "dipolar_share": 0.5},
    {"method": "pca", "converged": True, "reduction_bits": 1, "dipolar_share": 0.25},
]


def test_scatter():
    ax = plot_comparison(Comparison(ROWS, {}, {"pca": np.ones(4)}), show=False).axes[0]
    points = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert points == {"AMICA, unconverged": [[3, 50]], "PCA": [[1, 25]]}


def test_without_dipoles():
    ax = plot_comparison(Comparison(ROWS, {}, {}), show=False).axes[0]
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == ["PCA", "AMICA, unconverged"]
    with pytest.raises(TypeError, match="compare_methods"):
        plot_comparison(ROWS)
