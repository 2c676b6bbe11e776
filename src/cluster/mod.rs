//! Several processes that compute as one, on timely's networking.
//!
//! Every process runs the same code on the same program and data, and each holds a share of each large relation.
//! Process 0, the *leader*, is given the result.
//!
//! - The processes that `hosts` lists find each other in a `meeting`, which leaves two connections for each
//!   pair. Timely has one of them, through a `wire`. The other is a `lifeline`, for signs of life and failures.
//! - Each process has a `crew` of workers. A word means something only in its own process, so each worker has
//!   a `translator`, and every exchange between workers takes a `route` through it.
//! - For the length of one call the processes are a `team`, which sends `mail`. It begins with a `comparison`
//!   of their program and data, and ends in the `delivery` of the result.
//!
//! The first failure anywhere ends the whole cluster, and is reported everywhere.

mod comparison;
mod crew;
mod delivery;
mod failure;
mod hosts;
mod lifeline;
mod line;
mod mail;
mod meeting;
mod member;
mod route;
mod team;
mod translator;
mod wire;

pub use comparison::{Aspect, Data};
pub use crew::{Crew, Desk};
pub use delivery::{Order, Share, Wish};
pub use failure::Report;
pub use hosts::Hosts;
pub use lifeline::Attempt;
pub use mail::{Letter, PAGE_ROWS};
pub use member::Member;
pub use route::{Cargo, Route};
pub use team::{Service, Team};
pub use translator::Translator;
