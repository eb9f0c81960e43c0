"""Gene sets, sparse matrices, prefixed sample names, and hints on thousands of columns."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from mkl01.models.preprocessing import Column
from mkl01_study.data import limits
from mkl01_study.data.decide.hints import missing_code_hints
from mkl01_study.data.sources import load_dataset, source_checksum
from mkl01_study.errors import StudyError
from tests.study.commands import fit, load, noted, predicted, say

Y = np.arange(40) % 2
COUNTS = np.random.default_rng(0).poisson(0.4 + 2 * Y[:, None] * [1, 1, 0, 0, 0])
GENES = pd.DataFrame(COUNTS, columns=["TP53", "MYC", "EGFR", "2", "KRAS"])
GROUPS = {"growth": ["TP53", "MYC"], "signal": ["MYC", "EGFR", "2"]}
GMT = "growth\tMYC\tTP53\tMYC\tNONE\ty\t\n\nsignal\t\t2\tEgfr\tMYC\nempty\tx\t5\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    GENES.assign(y=Y).to_csv("genes.csv", index=False)
    pd.DataFrame({"y": Y}).to_csv("y.csv", index=False)


def test_gene_sets_may_overlap_and_name_absent_columns():
    Path("sets.gmt.gz").write_bytes(gzip.compress(GMT.replace("\n", "\r\n").encode()))
    data = load("genes.csv", column_groups="sets.gmt.gz")
    assert data.origin["column_groups"] == GROUPS
    assert "Read 2 groups from sets.gmt.gz, with 4 of the 5 features." in data.notes
    assert "3 of the 7 names in sets.gmt.gz are not among the features: 'NONE', 'y', '5'" in noted(
        data
    )
    assert "differ in letter case or spacing: 'Egfr'." in noted(data)
    assert "Left out 1 group without any feature: 'empty'." in data.notes


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("order", [["set", "gene"], ["gene", "set"]])
def test_a_table_of_groups_may_have_a_header_and_either_order(header, order):
    pairs = [("growth", "NONE")] + [(name, gene) for name in GROUPS for gene in GROUPS[name]]
    pd.DataFrame(pairs, columns=["set", "gene"])[order].to_csv(
        "sets.csv", index=False, header=header
    )
    data = load("genes.csv", column_groups="sets.csv")
    assert data.origin["column_groups"] == GROUPS
    assert ("for a header" in noted(data)) == header
    assert ("second column" in noted(data)) == (order[0] == "gene")
    assert "1 of the 5 names" in noted(data)


def test_spacing_does_not_split_a_group():
    Path("sets.csv").write_text("cell cycle,MYC\ncell\xa0 cycle,KRAS\n", encoding="utf-8")
    groups = load("genes.csv", column_groups="sets.csv").origin["column_groups"]
    assert groups == {"cell cycle": ["MYC", "KRAS"]}


def test_a_gene_set_takes_its_gene_from_every_view():
    Path("sets.gmt").write_text("growth\t\tMYC\nsecond\t\tb:KRAS\n")
    for name in "ab":
        GENES.add(0.5).rename(index="S{}".format).rename_axis("id").to_csv(f"{name}.csv")
    data = load(views={"a": "a.csv", "b": "b.csv"}, labels="y.csv", column_groups="sets.gmt")
    assert data.origin["column_groups"] == {"growth": ["a:MYC", "b:MYC"], "second": ["b:KRAS"]}
    assert not data.origin["has_views"]


def test_a_built_in_set_takes_a_file_of_groups_and_a_changed_file_is_noticed():
    first, second = (column.name for column in load_dataset({"builtin": "iris"}, 0).columns[:2])
    entry = {"builtin": "iris", "column_groups": "sets.gmt"}
    checksums = set()
    for name in (first, second):
        Path("sets.gmt").write_text(f"one\t\t{name}\n")
        assert load_dataset(entry, 0).origin["column_groups"] == {"one": [name]}
        checksums.add(source_checksum(entry))
    assert len(checksums) == 2


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("sets.gmt", None, "no such file"),
        ("sets.gmt", "growth TP53 MYC\n", "Line 1 must hold a name"),
        ("sets.gmt", "\tx\tTP53\n", "Line 1 must hold a name"),
        ("sets.gmt", "a\t\tMYC\na\t\tTP53\n", "Line 2 repeats the group 'a'"),
        ("sets.gmt", "a\t\t7157\n", "No group names a feature. The groups hold '7157'"),
        ("sets.csv", "a,x,MYC\nb,x,TP53\n", "It has 3 column"),
        ("sets.csv", "a,MYC\n,TP53\nb,\n", "Line 2 gives 'TP53' no group"),
    ],
)
def test_a_faulty_file_of_groups_is_refused(name, content, cause):
    if content is not None:
        Path(name).write_text(content)
    said = say(f"fit genes.csv --target y --column-group-file {name}", 1)
    assert name in said
    assert cause in said


def test_groups_come_from_a_file_or_from_options():
    said = say("fit genes.csv --target y --column-group-file a.gmt --column-group a=MYC", 1)
    assert "not both" in said
    assert "--column-group-file needs a data file" in say("study --column-group-file a.gmt", 1)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "mtx", "mtx.gz"])
@pytest.mark.parametrize("transpose", [False, True])
def test_a_sparse_matrix_is_read_within_the_limit_on_cells(form, transpose, monkeypatch):
    matrix = sparse.coo_array(COUNTS.T if transpose else COUNTS)
    name = f"counts.{form}" if "mtx" in form else "counts.npz"
    if "mtx" in form:
        io.mmwrite("counts.mtx", matrix)
        Path("counts.mtx.gz").write_bytes(gzip.compress(Path("counts.mtx").read_bytes()))
    else:
        sparse.save_npz(name, matrix.asformat(form))
    assert np.array_equal(load(name, labels="y.csv", transpose=transpose).values, COUNTS)
    monkeypatch.setattr(limits, "MAX_CELLS", 400)
    with pytest.raises(StudyError, match="over the limit"):
        load(name, labels="y.csv", transpose=transpose)


def test_damaged_or_misnamed_sparse_files_are_refused():
    sparse.save_npz("counts.npz", sparse.csr_array(COUNTS))
    arrays = dict(np.load("counts.npz"))
    np.savez("counts.npz", **arrays | {"indices": arrays["indices"] + 10**6})
    with pytest.raises(StudyError, match="cannot be read as npz"):
        load("counts.npz", labels="y.csv")
    io.mmwrite("counts.mtx", sparse.coo_array(COUNTS))
    with pytest.raises(StudyError, match="--format mtx"):
        load(str(Path("counts.mtx").rename("counts.txt")), labels="y.csv")


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
def test_an_h5ad_file_gives_its_genes_as_features_and_its_labels_from_obs(monkeypatch):
    anndata = pytest.importorskip("anndata")
    with pd.option_context("future.infer_string", False):  # some versions write no other text
        names = [f"cell{k}" for k in range(40)]
        obs = pd.DataFrame({"y": pd.Categorical(np.array(["B", "T"])[Y]), "cluster": Y}, names)
        var = pd.DataFrame(index=["A", "B", "C", "C", "D"])
        layers = {"logs": np.log1p(COUNTS)}
        anndata.AnnData(sparse.csr_matrix(COUNTS), obs, var, layers=layers).write_h5ad("cells.h5ad")
    data = load("cells.h5ad")
    assert np.array_equal(data.values, COUNTS)
    assert data.codes.tolist() == Y.tolist()
    for note in ("Left out the column 'cluster'", "for 'logs' set --variable", "repeated: 'C'"):
        assert note in noted(data)
    assert load("cells.h5ad", keep=["cluster"]).values.shape == (40, 6)

    fit("cells.h5ad --target y")
    assert "More than one feature is named 'C'" in say("predict model.npz cells.h5ad", 1)
    fit("cells.h5ad --target y --variable logs --drop C")
    table = predicted("cells.h5ad")
    assert table["obs_names"].tolist() == names
    assert table.equals(predicted("cells.h5ad --variable logs"))
    assert "Choose one of 'X', 'logs'" in say("predict model.npz cells.h5ad --variable z", 1)
    monkeypatch.setattr(limits, "MAX_CELLS", 400)
    with pytest.raises(StudyError, match="over the limit"):
        load("cells.h5ad")


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
def test_an_h5ad_file_s_genes_of_one_name_are_told_apart_and_its_donors_stay_together():
    anndata = pytest.importorskip("anndata")
    with pd.option_context("future.infer_string", False):
        obs = pd.DataFrame({"y": Y, "donor": np.arange(40) // 4}, [f"cell{k}" for k in range(40)])
        var = pd.DataFrame({"n": range(5), "gene_ids": list("vwxyz")}, ["A", "B", "C", "C", "D"])
        cells = anndata.AnnData(COUNTS, obs, var)
        cells.write_h5ad("cells.h5ad")
        cells[:, ::-1].copy().write_h5ad("swapped.h5ad")
    assert "keep rows with the same 'donor'" in fit("cells.h5ad --target y")
    pd.testing.assert_frame_equal(predicted("swapped.h5ad"), predicted("cells.h5ad"))


def test_sample_names_with_a_prefix_get_a_message_whose_option_cures_it():
    samples = pd.Index([f"S{k}" for k in range(40)], name="sample")
    pd.Series(Y, samples, name="y").to_csv("y.csv")
    table = GENES.add(0.5).set_axis("LFQ_" + samples).T.rename_axis("Protein")
    table.assign(Score=1.5, LFQ_=99.5).to_csv("proteins.tsv", sep="\t")
    arguments = "proteins.tsv --transpose --labels y.csv --target y"
    refusal = say(f"fit {arguments}", 1)
    assert "Set --sample-prefix 'LFQ_'" in refusal
    assert "--transpose" not in refusal
    fit(f"{arguments} --sample-prefix LFQ_")
    assert predicted("proteins.tsv")["sample"].tolist() == samples.tolist()
    GENES.drop(columns="MYC").to_csv("rows.csv", index=False)  # not transposed, and incomplete
    assert len(predicted("rows.csv --absent zero")) == 40
    assert "No column begins with 'iBAQ'" in say(f"fit {arguments} --sample-prefix iBAQ", 1)
    assert "is for a file with --transpose" in say("fit genes.csv --sample-prefix LFQ_", 1)
    table.T.rename_axis("sample").to_csv("turned.csv")
    assert "'LFQ_' in front. Spell them alike" in say("fit turned.csv --labels y.csv", 1)


def test_among_thousands_of_columns_only_a_code_that_chance_does_not_explain_gets_a_hint():
    rng = np.random.default_rng(0)
    values = np.round(rng.uniform(0, 30, 12_600) + 6 * rng.standard_t(2.5, size=(100, 12_600)))
    columns = [Column(f"x{k}") for k in range(12_600)]
    assert missing_code_hints(columns, values) == []
    values[:3, 7] = -999
    (hint,) = missing_code_hints(columns, values)
    assert hint.startswith("The value -999 in 'x7' lies far")


def test_a_study_of_a_wide_file_takes_the_forest_for_boosting():
    pd.DataFrame(np.random.default_rng(0).normal(size=(40, 41))).add_prefix("x").assign(y=Y).to_csv(
        "wide.csv", index=False
    )
    plans = [
        say(f"study {arguments} --target y --dry-run")
        for arguments in ("wide.csv", "genes.csv", "wide.csv --methods boosting ridge")
    ]
    assert ["forest" in plan for plan in plans] == [True, False, False]
    assert ["boosting" in plan for plan in plans] == [False, True, True]
    assert all("ridge" in plan for plan in plans)


def test_the_ends_of_a_survey_s_scales_do_not_explain_a_code_of_minus_one():
    values = np.arange(60.0)[:, None] % np.repeat([2, 3, 4, 5, 30], [9, 9, 9, 9, 1])
    values[:2, -1] = -1
    (hint,) = missing_code_hints([Column(f"x{k}") for k in range(37)], values)
    assert hint.startswith("The value -1 in 'x36'")


def test_an_h5ad_file_without_a_matrix_is_refused():
    with pd.option_context("future.infer_string", False):
        pytest.importorskip("anndata").AnnData().write_h5ad("empty.h5ad")
    assert "neither a matrix X nor a layer" in say("fit empty.h5ad --target y", 1)
