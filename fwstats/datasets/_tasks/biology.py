"""The tasks from genomics and medicine."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from fwstats.datasets._tasks.priors import cox_effects, linear_effects
from fwstats.datasets._tasks.reading import local, r_objects, r_table, table
from fwstats.datasets._tasks.task import PredictionTask, assemble

HIV_CREDIT = (
    "Stanford HIV Drug Resistance Database (Rhee et al. 2006), as prepared by Fithian and Lei."
)
GUT_CREDIT = "curatedMetagenomicData (Pasolli et al. 2017); from the R package MMUPHin."


def _seen(X: pd.DataFrame, times: int) -> pd.DataFrame:
    return X.loc[:, (X > 0).sum() >= times]


def _hiv(drug_class: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the isolates' mutations, and their log fold resistance to each drug of a class."""
    study = r_objects("HIV_data.RData")["data"][drug_class]
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
        resistance = table(study["Y"]).reset_index(drop=True).transform(np.log10)
    return table(study["X"]).reset_index(drop=True), resistance


def _mutations(records: list[dict[str, Any]]) -> pd.DataFrame:
    """Index the records on reverse transcriptase by the names that the isolates' columns have."""
    found = pd.DataFrame(records).query("gene == 'RT'")
    letters = found["aa"].replace({"_": "i", "-": "d"})
    return found.set_index("P" + found["position"].astype(str) + "." + letters)


def hiv_nvp_resistant() -> PredictionTask:
    X, resistance = _hiv("NNRTI")
    y = resistance["NVP"].dropna()
    X = _seen(X.loc[y.index], 3)
    selected = _mutations(json.loads(local("tsms_hiv1.json").read_bytes())["NNRTI"])
    positions = X.columns.str.extract(r"P(\d+)", expand=False).astype(int)
    Z = pd.DataFrame(
        {
            "tsm": X.columns.isin(selected.index),
            "tsm_position": positions.isin(selected["position"]),
        },
        index=X.columns,
    )
    for patients in ("naive", "art"):
        records = json.loads(local(f"rx-{patients}_subtype-B.json").read_bytes())
        Z[f"prevalence_{patients}"] = _mutations(records)["percent"]
    about = (
        "Mutations of reverse transcriptase in HIV isolates, and whether each isolate is at least "
        "threefold resistant to nevirapine. Z marks the mutations (tsm) and positions that "
        "treatment is known to select, and gives each mutation's prevalence in untreated (naive) "
        "and treated (art) patients."
    )
    credit = f"{HIV_CREDIT} Z is from the same database's hivfacts."
    return assemble(X, (y >= np.log10(3)).rename("resistant"), Z, "binomial", 150, about, credit)


def hiv_tdf_from_azt() -> PredictionTask:
    X, resistance = _hiv("NRTI")
    own = resistance["TDF"].notna()
    other = ~own & resistance["AZT"].notna()
    Z = linear_effects(X[other], resistance["AZT"][other])
    about = (
        "Mutations of reverse transcriptase in HIV isolates, and their log10 fold resistance to "
        "tenofovir. Z holds each mutation's effect on resistance to zidovudine in other isolates, "
        "and its p-value."
    )
    y = resistance["TDF"][own].rename("resistance")
    return assemble(_seen(X[own], 3), y, Z, "gaussian", 120, about, HIV_CREDIT)


def mice_hdl() -> PredictionTask:
    study = r_objects("mice.RData")
    X = table(study["mice.X"])
    traits = table(study["mice.pheno"]).set_axis(X.index)
    n_families, family = connected_components(np.asarray(study["mice.A"]) > 0)
    other = np.random.default_rng(0).permutation(n_families)[family] % 2 == 0
    sex = traits["GENDER"].astype(str)

    def adjusted(trait: str) -> pd.Series:
        return traits[trait] - sex.map(traits[trait][other].groupby(sex).mean())

    y = adjusted("Biochem.HDL")[~other].dropna()
    cholesterol = adjusted("Biochem.Tot.Cholesterol")[other].dropna()
    Z = linear_effects(X.loc[cholesterol.index], cholesterol)
    markers = table(study["mice.map"]).set_index("snp_id").rename(index=str)
    Z["chromosome"] = markers["chr"].astype(str)
    Z["maf"] = 0.5 - abs(X.mean() / 2 - 0.5)
    about = (
        "Genotypes of mice from half of a stock's families, and their HDL cholesterol less the "
        "mean for their sex in the other half. Z holds each marker's effect on total cholesterol "
        "in that other half, its p-value, its chromosome and its minor allele frequency."
    )
    credit = (
        "Heterogeneous-stock mice of the Wellcome Trust (Valdar et al. 2006); from the R package "
        "BGLR."
    )
    return assemble(X.loc[y.index], y.rename("hdl"), Z, "gaussian", 250, about, credit)


def gdsc_mek_inhibitor() -> PredictionTask:
    lines = table(r_objects("exampleGDSC.rda")["exampleGDSC"]["data"])
    X = lines.iloc[:, 7:]  # Seven drugs come first, then thirteen tissues.
    pathway = table(r_objects("targetGene.rda")["targetGene"]["group1"]).columns
    kinds = {"CNV": "copy_number", "MUT": "mutation"}
    kind = ["tissue"] * 13 + [kinds.get(c.split(".")[-1], "expression") for c in X.columns[13:]]
    Z = pd.DataFrame({"data_type": kind, "mapk_pathway": X.columns.isin(pathway)}, index=X.columns)
    about = (
        "Tissue, expression, copy number and mutations of cancer cell lines, and their response "
        "to the MEK inhibitor PD-0325901. Z gives each feature's kind, and marks the MAPK pathway."
    )
    credit = (
        "Genomics of Drug Sensitivity in Cancer (Garnett et al. 2012; Yang et al. 2013); from the "
        "R package BayesSUR."
    )
    return assemble(X, lines["PD-0325901"].rename("response"), Z, "gaussian", 200, about, credit)


def gut_microbes() -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the people of three studies, their log abundances, and a Z from two other studies."""
    abundance = r_table("CRC_abd.RData").T
    people = r_table("CRC_meta.RData").loc[abundance.index]
    X = pd.DataFrame(np.log10(abundance.div(abundance.sum(axis=1), axis=0) + 1e-5))
    y, study = (people["study_condition"] == "CRC").astype(int), people["studyID"].astype(str)
    other = study.str.startswith(("FengQ", "HanniganGD")).to_numpy(bool)
    Z = linear_effects(X[other] - X[other].groupby(study[other]).transform("mean"), y[other])
    Z[(abundance[other] > 0).sum() == 0] = np.nan
    Z["prevalence"] = (abundance[~other] > 0).mean()
    species = _seen(abundance[~other], 5).columns
    return people.assign(cancer=y)[~other], X.loc[~other, species], Z.loc[species]


def crc_metagenome() -> PredictionTask:
    people, X, Z = gut_microbes()
    about = (
        "Log relative abundances of gut microbes in three studies, and whether the person has "
        "colorectal cancer. Z holds each species' effect in two other studies, its p-value, and "
        "the share of people who carry it."
    )
    return assemble(X, people["cancer"], Z, "binomial", 150, about, GUT_CREDIT)


def dlbcl_rchop_cox() -> PredictionTask:
    other, patients = r_table("chop.rda"), r_table("rchop.rda")
    patients = patients[patients["survtime"] > 0]
    Z = cox_effects(other.iloc[:, 2:], other["survtime"], other["status"])
    y = patients[["survtime", "status"]].set_axis(["time", "event"], axis=1)
    about = (
        "Gene expression and survival of patients with diffuse large B-cell lymphoma who were "
        "treated with R-CHOP. Z holds each probe's log hazard ratio in other patients, who were "
        "treated with CHOP, and its p-value."
    )
    credit = "Lenz et al. (2008); from the R package bujar."
    return assemble(patients.iloc[:, 2:], y, Z, "cox", 150, about, credit)
