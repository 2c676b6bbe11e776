//! The steps for a call of a built-in.

use super::Translator;
use crate::builtin::Meaning;
use crate::program::{BuiltinCall, VarSet};
use crate::term::Term;
use crate::top_down::compile::step::{Check, Shortcut, Step};
use crate::top_down::coroutine;
use crate::top_down::native::{self, Implementation};

impl Translator<'_, '_> {
    pub(super) fn builtin(&mut self, call: &BuiltinCall) {
        let BuiltinCall { builtin, args, span } = call;
        self.steps.push(Step::At(span.clone()));
        let step = match (builtin.name, &args[..]) {
            ("$level", &[Term::Var(level)]) => return self.steps.push(Step::Mark(level)),
            ("$cut", &[Term::Var(level)]) => return self.steps.push(Step::Cut(level)),
            ("$bar_open" | "$bar_ready" | "$bar_close", _) if !self.style.coroutines => return,
            ("$bar_open", _) => return self.steps.push(Step::Native(coroutine::open_bar, args.clone())),
            ("$bar_ready", _) => return self.steps.push(Step::Native(coroutine::ready_bar, args.clone())),
            ("$bar_close", _) => {
                return self.steps.push(Step::routine(coroutine::close_bar, 0, args.clone()));
            }
            ("call", [goal, ..]) => {
                if self.style.coroutines {
                    let waits = [coroutine::await_inputs, coroutine::await_left]
                        .map(|wait| wait(vec![goal.clone()], false));
                    self.steps.extend(
                        [coroutine::begin_step()].into_iter().chain(waits).chain([coroutine::end_step()]),
                    );
                }
                return self.steps.push(Step::routine(native::call, args.len() as u32, args.clone()));
            }
            ("=", [a, b]) => Step::Unify(a.clone(), b.clone()),
            ("is", [result, expression]) => Step::Is(result.clone(), expression.clone()),
            _ => match (as_check(call), native::implementation(builtin)) {
                (Some(check), _) => Step::Check(check),
                (_, Some(Implementation::Native(run))) => Step::Native(run, args.clone()),
                (_, Some(Implementation::Routine(run))) => {
                    Step::routine(run, args.len() as u32, args.clone())
                }
                _ => {
                    self.m.code.builtins.push(builtin);
                    Step::routine(
                        native::relation(builtin),
                        self.m.code.builtins.len() as u32 - 1,
                        args.clone(),
                    )
                }
            },
        };
        if self.style.coroutines {
            self.builtin_section(call, step);
        } else {
            let is_seen = |at: usize| self.known.seen.covers(&args[at]);
            self.steps.push(match (builtin.name, args.first_chunk()) {
                ("arg", Some(args)) if is_seen(0) => Step::Shortcut(Shortcut::Arg, args.clone(), step.into()),
                ("functor", Some(args)) if is_seen(0) => {
                    Step::Shortcut(Shortcut::Functor, args.clone(), step.into())
                }
                _ => step,
            });
        }
        if matches!(builtin.meaning, Meaning::Is | Meaning::Compare(_)) {
            self.known.bound = self.known.bound.or(&VarSet::of(args));
        } else if builtin.name == "arg" {
            self.known.bound.insert_term(&args[0]);
        }
    }

    /// A built-in other than `=` waits until it has been sent all that it looks at.
    fn builtin_section(&mut self, BuiltinCall { builtin, args, .. }: &BuiltinCall, step: Step) {
        self.begin_section();
        let is_deep = !matches!(builtin.name, "functor" | "arg" | "=..")
            && (args.len() > 1 || !matches!(step, Step::Check(_)));
        let inspected: Vec<Term> = match is_deep {
            true => VarSet::of(args).and(&self.known.seen).iter().map(Term::Var).collect(),
            false => args.clone(),
        };
        if !matches!(builtin.meaning, Meaning::Unify) && !inspected.is_empty() {
            self.steps.push(coroutine::await_inputs(inspected.clone(), is_deep));
            self.steps.extend(
                matches!(builtin.meaning, Meaning::Test(_))
                    .then(|| coroutine::await_left(inspected, is_deep)),
            );
        }
        self.steps.push(step);
        self.end_section();
    }
}

pub fn as_check(BuiltinCall { builtin, args, span }: &BuiltinCall) -> Option<Check> {
    Some(match (builtin.meaning, native::implementation(builtin), args.first(), args.last()) {
        (Meaning::Compare(comparison), _, Some(a), Some(b)) => {
            Check::Compare(comparison, a.clone(), b.clone(), span.clone())
        }
        (_, Some(Implementation::Test(test)), Some(a), Some(b)) => Check::Test(test, a.clone(), b.clone()),
        (_, _, Some(term), _) if builtin.name == "nonvar" => Check::Bound(term.clone()),
        _ => return None,
    })
}
