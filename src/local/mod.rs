//! The local solver: one descent from one start.
//!
//! A [`Descent`] is made of an [`Objective`], a start, a [`Recipe`] and a [`Workspace`], and
//! returns an [`End`]. It keeps nothing else, so a driver may run one any number of times.

mod acceptance;
mod convergence;
mod correction;
mod descent;
mod differences;
mod divergence;
mod end;
mod linearization;
mod model;
mod objective;
mod point;
mod recipe;
mod refinement;
mod scaling;
mod secant;
mod stationarity;
mod step;
mod step_control;
mod workspace;

pub(crate) use descent::{Descent, Observer, WeightSchedule};
pub(crate) use end::End;
pub(crate) use objective::{Objective, PROJECTION_STEP};
pub(crate) use point::{Point, is_fixed, survives};
pub(crate) use recipe::Recipe;
pub(crate) use workspace::Workspace;
