//! All the networks that one of the paper's configurations may have been.

use abr_sim::scenario::Builder;
use abr_sim::unstable::{Cell, Table};
use abr_sim::{Algorithm, Scenario, Time};
use anyhow::{Context, Result};
use rayon::prelude::*;

use super::choice::{Choice, Dice};
use super::{chains, parking_lot};
use crate::repro::claims::{Claim, paper};
use crate::repro::experiments::configurations::{Chains, Configuration};
use crate::repro::experiments::{SONET_FACTOR, Spread};
use crate::repro::scale::Scale;

pub(crate) const FULL_DRAWS: usize = 200;

pub(crate) struct Family {
    /// The name of the built-in scenario that it varies.
    pub name: &'static str,
    /// How every draw keeps to what the text fixes.
    pub fixed: &'static str,
    plain_draws: usize,
    build: fn(&mut Dice) -> Builder,
    judge: fn(&Draw) -> Result<Vec<Claim>>,
}

pub(crate) static FAMILIES: [Family; 3] = [
    Family {
        name: "chain",
        fixed: chains::CHAIN_FIXED,
        // Its long runs make a chain cost ten times as much as the others.
        plain_draws: 8,
        build: chains::chain,
        judge: judge_chain,
    },
    Family {
        name: "modified-chain",
        fixed: chains::MODIFIED_CHAIN_FIXED,
        plain_draws: 30,
        build: chains::modified_chain,
        judge: |draw| draw.judge(&Algorithm::ALL[3..7], paper::modified_chain),
    },
    Family {
        name: "parking-lot",
        fixed: parking_lot::FIXED,
        plain_draws: 30,
        build: parking_lot::parking_lot,
        judge: |draw| draw.judge(&Algorithm::ALL[..7], paper::parking_lot),
    },
];

impl Family {
    pub(crate) fn draw(&self, seed: usize) -> Result<Draw> {
        let mut dice = Dice::new(seed as u64);
        let scenario = (self.build)(&mut dice).duration(Time::from_millis(400)).build()?;
        Ok(Draw { family: self.name, dice, scenario })
    }

    /// Its open choices. They are read from a draw, so that the ranges stated are those drawn from.
    pub(crate) fn choices(&self) -> Vec<&'static Choice> {
        let mut dice = Dice::new(1);
        let _ = (self.build)(&mut dice);
        dice.choices()
    }

    /// A row for each seed from 1: its choices, then 1 for each claim that holds and 0 for each that does
    /// not.
    pub(super) fn measure(&self, scale: Scale) -> Result<Table> {
        let choices = self.choices();
        let row = |seed: usize| -> Result<Vec<(String, String)>> {
            let draw = self.draw(seed)?;
            let drawn = choices.iter().map(|choice| {
                let values: Vec<_> = draw.dice.values(choice).map(|value| value.to_string()).collect();
                (choice.column.to_owned(), values.join(" "))
            });
            let verdicts = ((self.judge)(&draw)?.into_iter())
                .map(|claim| (claim.id.clone(), u8::from(claim.holds()).to_string()));
            Ok([("seed".to_owned(), seed.to_string())].into_iter().chain(drawn).chain(verdicts).collect())
        };
        let rows = (1..=scale.pick(self.plain_draws, FULL_DRAWS))
            .into_par_iter()
            .map(|seed| row(seed).with_context(|| format!("cannot judge draw {seed} of {}", self.name)))
            .collect::<Result<Vec<_>>>()?;
        Ok(Table::new(
            format!("draws/{}", self.name),
            rows[0].iter().map(|(column, _)| column),
            rows.iter().map(|row| row.iter().map(|(_, text)| Cell::text(text)).collect()),
        ))
    }
}

/// One reconstruction.
pub(crate) struct Draw {
    family: &'static str,
    pub(super) dice: Dice,
    pub scenario: Scenario,
}

impl Draw {
    fn judge(
        &self,
        algorithms: &[Algorithm],
        claims: fn(&Configuration) -> Vec<Claim>,
    ) -> Result<Vec<Claim>> {
        let configuration = Configuration::measure(self.family, &self.scenario, algorithms)?;
        let mut claims = claims(&configuration);
        claims.push(paper::skip_increase_with_erica(&[&configuration]));
        Ok(claims)
    }
}

fn judge_chain(draw: &Draw) -> Result<Vec<Claim>> {
    let chains = Chains::measure(&draw.scenario, &Algorithm::ALL[..7])?;
    let on_sonet_scale = draw.dice.values(&chains::SONET_SCALE).eq([1]);
    // The start offsets are among the choices, so a draw has one run's noise.
    let noise = |number| Spread::of([chains.erica.runs[number].noise_percent()]);
    let mut claims = paper::chain(&chains, noise, if on_sonet_scale { SONET_FACTOR } else { 1.0 });
    claims.extend(paper::remedies(&chains));
    claims.push(paper::skip_increase_with_erica(&[&chains.erica, &chains.small_rif]));
    claims.push(paper::skip_increase_with_erica_plus(&chains));
    Ok(claims)
}
