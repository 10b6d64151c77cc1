//! A tape as it was recorded, as a linear operator. No entry of J is ever computed.
//!
//! Jv is forward mode: one pass along the tape that carries a tangent from the parameters to the
//! residuals. Jᵀu is the reverse pass, with adjoints. Operator nodes are asked for products alone.

use std::cell::RefCell;
use std::mem::take;
use std::ops::Range;
use std::sync::Mutex;

use super::link::{Link, Source};
use super::memory::Memory;
use super::number::Number;
use super::tape::{Inputs, Node, Tape, Taped};
use super::zero::{self, times};
use crate::linear::{LinearOperator, assert_fits};
use crate::vector::{axpy, set_length};

/// What the sweeps need beside the tape.
#[derive(Default)]
pub(super) struct Buffers {
    /// The link of each residual. That of a constant has the weight 0.
    outputs: Vec<Link>,
    /// The tangent or the adjoint of each variable, and then of each entry.
    derivatives: Vec<f64>,
    /// The same for the inputs of one node.
    inputs: Vec<f64>,
}

/// The Jacobian of one recording.
pub(super) struct Unfolded<'a> {
    tape: Tape,
    shape: (usize, usize),
    buffers: RefCell<Buffers>,
    /// Where the tape and the buffers go back to, for the next linearisation.
    home: &'a Mutex<Memory>,
}

impl<'a> Unfolded<'a> {
    /// The Jacobian of the `outputs` of `tape` with respect to its first n variables.
    pub fn new(
        tape: Tape,
        outputs: &[Number<Taped>],
        n: usize,
        mut buffers: Buffers,
        home: &'a Mutex<Memory>,
    ) -> Self {
        buffers.outputs.clear();
        buffers.outputs.extend(outputs.iter().map(|output| output.0.link().unwrap_or_default()));
        // The link of a constant names slot 0, so there must be one.
        set_length(&mut buffers.derivatives, (tape.variables + tape.entries().len()).max(1));
        let most_inputs = tape.nodes.iter().map(|node| node.operator.shape().1).max();
        set_length(&mut buffers.inputs, most_inputs.unwrap_or(0));
        Self { tape, shape: (outputs.len(), n), buffers: RefCell::new(buffers), home }
    }

    /// Where the derivative of a link's source is kept.
    #[inline(always)]
    fn slot(&self, link: Link) -> usize {
        match link.target() {
            Source::Variable(variable) => variable as usize,
            Source::Entry(k) => self.tape.variables + k,
        }
    }

    #[inline(always)]
    fn tangent(&self, link: Link, tangents: &[f64]) -> f64 {
        times(link.weight, tangents[self.slot(link)])
    }

    #[inline(always)]
    fn add_adjoint(&self, link: Link, adjoint: f64, adjoints: &mut [f64]) {
        adjoints[self.slot(link)] += times(link.weight, adjoint);
    }

    /// Computes the tangents of these entries.
    fn forward(&self, entries: Range<usize>, tangents: &mut [f64]) {
        let first = self.tape.variables + entries.start;
        // A run may have begun before a node.
        let mut sum = if entries.start == 0 { 0.0 } else { tangents[first - 1] };
        for (k, &link) in self.tape.entries()[entries].iter().enumerate() {
            let term = self.tangent(link, tangents);
            sum = if link.opens_run() { term } else { sum + term };
            tangents[first + k] = sum;
        }
    }

    /// Passes the adjoints of these entries on to their sources.
    fn reverse(&self, entries: Range<usize>, adjoints: &mut [f64]) {
        let first = self.tape.variables + entries.start;
        // The adjoint that an entry gets from the next one in its run.
        let mut carried = 0.0;
        for (k, &link) in self.tape.entries()[entries.clone()].iter().enumerate().rev() {
            let adjoint = carried + adjoints[first + k];
            self.add_adjoint(link, adjoint, adjoints);
            carried = if link.opens_run() { 0.0 } else { adjoint };
        }
        if entries.start > 0 {
            adjoints[first - 1] += carried;
        }
    }

    fn forward_node(&self, node: &Node, tangents: &mut [f64], inputs: &mut [f64]) {
        let (m, n) = node.operator.shape();
        let inputs = &mut inputs[..n];
        match &node.inputs {
            Inputs::Variables(first) => inputs.copy_from_slice(&tangents[*first..][..n]),
            Inputs::Links(links) => {
                for (input, link) in inputs.iter_mut().zip(links) {
                    *input = link.map_or(0.0, |link| self.tangent(link, tangents));
                }
            }
        }
        let outputs = &mut tangents[node.first_output..][..m];
        zero::product(|v, out| node.operator.apply(v, out), inputs, outputs);
    }

    fn reverse_node(&self, node: &Node, adjoints: &mut [f64], inputs: &mut [f64]) {
        let (m, n) = node.operator.shape();
        let (outputs, inputs) = (&adjoints[node.first_output..][..m], &mut inputs[..n]);
        // An unused node is harmless, even if it has infinite entries.
        if outputs.iter().all(|&adjoint| adjoint == 0.0) {
            return;
        }
        zero::product(|u, out| node.operator.apply_transpose(u, out), outputs, inputs);
        match &node.inputs {
            Inputs::Variables(first) => axpy(1.0, inputs, &mut adjoints[*first..][..n]),
            Inputs::Links(links) => {
                for (&input, link) in inputs.iter().zip(links) {
                    link.inspect(|&link| self.add_adjoint(link, input, adjoints));
                }
            }
        }
    }
}

impl LinearOperator for Unfolded<'_> {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        assert_fits(self.shape, v, out);
        let Buffers { outputs, derivatives: tangents, inputs } = &mut *self.buffers.borrow_mut();
        tangents[..v.len()].copy_from_slice(v);
        let mut start = 0;
        for node in &self.tape.nodes {
            self.forward(start..node.position, tangents);
            self.forward_node(node, tangents, inputs);
            start = node.position;
        }
        self.forward(start..self.tape.entries().len(), tangents);
        out.iter_mut().zip(outputs).for_each(|(out, link)| *out = self.tangent(*link, tangents));
    }

    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        assert_fits((self.shape.1, self.shape.0), u, out);
        let Buffers { outputs, derivatives: adjoints, inputs } = &mut *self.buffers.borrow_mut();
        adjoints.fill(0.0);
        outputs.iter().zip(u).for_each(|(&link, &u)| self.add_adjoint(link, u, adjoints));
        let mut end = self.tape.entries().len();
        for node in self.tape.nodes.iter().rev() {
            self.reverse(node.position..end, adjoints);
            self.reverse_node(node, adjoints, inputs);
            end = node.position;
        }
        self.reverse(0..end, adjoints);
        out.copy_from_slice(&adjoints[..out.len()]);
    }

    /// One multiply-add for each link. What a node costs is not asked, so a tape with one has no
    /// known cost.
    fn product_cost(&self) -> Option<usize> {
        self.tape.nodes.is_empty().then(|| self.tape.entries().len() + self.shape.0)
    }
}

impl Drop for Unfolded<'_> {
    fn drop(&mut self) {
        if let Ok(mut memory) = self.home.try_lock() {
            memory.entries = self.tape.take_memory();
            memory.sweep_buffers = take(self.buffers.get_mut());
        }
    }
}
