//! Answering a goal by LUSH resolution, under the rules that the top-down engine does not have.

use hashbrown::HashSet;

use super::Prover;
use crate::program::{Author, Query};
use crate::reference::{ComputationRule, Search, Stages};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::term::Word;
use crate::top_down;

/// Refuses to reorder a program whose meaning depends on its order.
pub fn check_rule(query: &Query, rule: ComputationRule) -> Result<()> {
    let called = query.dependencies.reachable(query.goal);
    let own = called.iter().map(|&id| &query.program[id]).filter(|it| it.author != Author::Library);
    let impurity = own.flat_map(|it| &it.clauses).find_map(|clause| clause.body.impurity());
    let Some((_, span)) = impurity.filter(|_| !rule.is_sequential()) else { return Ok(()) };
    let message =
        format!("`{:.40}` depends on the order of evaluation, so the {rule} rule cannot run it", span.text());
    let diagnostic = Diagnostic::error(message).at(&span).with_remedy("use --rule safe or --rule leftmost");
    Err(Error::new(ErrorKind::Unsupported, diagnostic))
}

/// Gives `found` each distinct answer, until it says no.
///
/// There are no tables. But where the model is finite, every atom has a proof no higher than the last
/// stage of T_P, so cutting the search off there loses nothing and makes it end.
pub fn resolve(
    prover: &mut Prover,
    rule: ComputationRule,
    options: &top_down::Options,
    mut found: impl FnMut(&[Word]) -> bool,
) -> Result<()> {
    let (cx, query) = (prover.cx, prover.cx.query);
    check_rule(query, rule)?;
    let is_recursive =
        query.reachable.iter().any(|&id| query.dependencies.component(id).recursive && !cx.is_library(id));
    let is_bounded = options.tabling && is_recursive && !query.may_be_infinite();
    let enough = match is_bounded.then(|| Stages::compute(cx, &[query.goal], u32::MAX, u64::MAX)) {
        Some(Err(error)) if error.kind() == ErrorKind::Limit => return Err(error),
        stages => stages.and_then(Result::ok).map(|stages| stages.last()),
    };
    let mut seen = HashSet::new();
    for height in 1.. {
        let mut search = Search::new(cx, rule);
        search.max_height = if options.deepening { Some(height) } else { enough };
        while search.next_success(prover)? {
            let answer = search.answer();
            if seen.insert(answer.clone()) && !found(&answer) {
                return Ok(());
            }
        }
        if !search.was_cut_off || search.max_height == enough {
            break;
        }
    }
    Ok(())
}
