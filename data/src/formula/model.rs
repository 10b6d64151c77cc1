//! A formula and its data as a residual, model − response, for the library's autodiff.
//!
//! Whatever depends on the data alone is computed once. What remains runs on a stack machine whose
//! values are blocks of rows, so that choosing an instruction costs next to nothing per row.

use std::ops::Range;
use std::sync::Arc;

use proxlm::autodiff::{Model, Scalar};

use super::bind::{Bound, Symbol};
use super::frame::{Column, Frame, Source};
use super::functions::{Binary, Function, Ternary, Unary};
use super::kernels::{apply, combine, function_of_three, known_left, known_right};
use super::syntax::Term;
use crate::input::matrix::MAX_ENTRIES;

/// The rows in a block. A few blocks of dual numbers fit the first-level cache.
const BLOCK: usize = 128;

/// A value that no parameter affects.
#[derive(Clone, Debug)]
enum Known {
    Constant(f64),
    Column(Column),
}

impl Known {
    /// Its values in some rows. One value stands for all rows, here and on the stack.
    fn values(&self, rows: Range<usize>) -> &[f64] {
        match self {
            Self::Constant(value) => std::slice::from_ref(value),
            Self::Column(column) => &column[rows],
        }
    }
}

/// A step of the stack machine. The stack holds only values that depend on parameters.
#[derive(Clone, Debug)]
enum Instruction {
    /// Push a parameter.
    Parameter(usize),
    /// Push the parameter that this names for each row.
    Gather(Arc<Vec<u32>>),
    /// top ← f(top).
    Apply(Unary),
    /// top ← top ∘ known.
    Right(Binary, Known),
    /// top ← known ∘ top.
    Left(Binary, Known),
    /// Pop, then top ← top ∘ popped.
    Combine(Binary),
    /// Pop each argument that is not known, and push the function of the three.
    Three(Ternary, Box<[Option<Known>; 3]>),
}

impl Instruction {
    /// How many values it holds that nothing else does.
    fn own_values(&self) -> usize {
        let own = |known: &Known| match known {
            Known::Column(column) if Arc::strong_count(column) == 1 => column.len(),
            _ => 0,
        };
        match self {
            Self::Left(_, known) | Self::Right(_, known) => own(known),
            Self::Three(_, arguments) => arguments.iter().flatten().map(own).sum(),
            _ => 0,
        }
    }
}

/// An expression, ready to be evaluated on every row.
#[derive(Clone, Debug)]
pub struct Program {
    instructions: Vec<Instruction>,
    /// The value of an expression that has no parameter, and so no instruction.
    known: Option<Known>,
}

impl Program {
    /// Compiles an expression for the data in `frame`, and the `sources` of its parameters.
    pub fn new(expression: &Bound, frame: &Frame, sources: &[Source]) -> Result<Self, String> {
        let mut instructions = Vec::new();
        // `None` stands for a value that the instructions so far leave on the machine's stack.
        let mut stack: Vec<Option<Known>> = Vec::new();
        let mut stored = 0;
        let all = || 0..frame.rows;
        for term in expression {
            let mut pop = || stack.pop().flatten();
            let mut emit = |instruction: Instruction| {
                stored += instruction.own_values();
                instructions.push(instruction);
                None
            };
            let value = match *term {
                Term::Number(value) => Some(Known::Constant(value)),
                Term::Name(Symbol::Variable(k)) => Some(Known::Column(frame.columns[k].clone())),
                Term::Name(Symbol::Text(k, ref text)) => {
                    let level = frame.levels[k].iter().position(|level| level == text);
                    Some(Known::Constant(level.map_or(-1.0, |level| level as f64)))
                }
                Term::Name(Symbol::Parameter(k)) => match &sources[k] {
                    Source::Shared(j) => emit(Instruction::Parameter(*j)),
                    Source::ByRow(entries) => emit(Instruction::Gather(Arc::clone(entries))),
                    Source::Held(values) if values.iter().all(|&value| value == values[0]) => {
                        Some(Known::Constant(values[0]))
                    }
                    Source::Held(values) => Some(Known::Column(Arc::clone(values))),
                },
                Term::Apply(Function::Unary(function)) => match pop() {
                    Some(known) => Some(fold(known, |values| apply(function, values))),
                    None => emit(Instruction::Apply(function)),
                },
                Term::Apply(Function::Binary(operator)) => match (pop(), pop()) {
                    (Some(right), Some(left)) => {
                        Some(fold(left, |a| known_right(operator, a, right.values(all()))))
                    }
                    (Some(right), None) => emit(Instruction::Right(operator, right)),
                    (None, Some(left)) => emit(Instruction::Left(operator, left)),
                    (None, None) => emit(Instruction::Combine(operator)),
                },
                Term::Apply(Function::Ternary(function)) => match [pop(), pop(), pop()] {
                    [Some(c), Some(b), Some(a)] => {
                        let blocks = [&a, &b, &c].map(|known| known.values(all()));
                        Some(fold(Known::Constant(0.0), |out| ternary(function, blocks, out)))
                    }
                    [c, b, a] => emit(Instruction::Three(function, Box::new([a, b, c]))),
                },
            };
            stack.push(value);
            if stored > MAX_ENTRIES {
                return Err(format!(
                    "the terms that the formula makes of the data pass the limit of {MAX_ENTRIES} \
                     values"
                ));
            }
        }
        Ok(Self { instructions, known: stack.pop().flatten() })
    }

    /// The values in `frame` of an expression that has no parameter.
    pub fn column(expression: &Bound, frame: &Frame) -> Result<Column, String> {
        let program = Self::new(expression, frame, &[])?;
        match program.known {
            Some(Known::Column(column)) => Ok(column),
            _ => Ok(Arc::new(program.values(&[], frame.rows))),
        }
    }

    /// The value of the expression in each of the data's `rows`.
    pub fn values(&self, x: &[f64], rows: usize) -> Vec<f64> {
        let mut values = vec![0.0; rows];
        self.eval(x, &mut values);
        values
    }

    /// Makes the program compute its value minus `response`.
    pub fn minus(mut self, response: &Column) -> Self {
        let response = Known::Column(Arc::clone(response));
        self.instructions.push(Instruction::Right(Binary::Subtract, response));
        self
    }
}

impl Model for Program {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        // The blocks above `depth` are spare, and keep their allocations.
        let mut stack = vec![Vec::new()];
        let mut blocks = [Vec::new(), Vec::new(), Vec::new()];
        for (block, out) in r.chunks_mut(BLOCK).enumerate() {
            let rows = block * BLOCK..block * BLOCK + out.len();
            let mut depth = 0;
            if let Some(known) = &self.known {
                stack[0] = known.values(rows.clone()).iter().map(|&v| T::from(v)).collect();
            }
            for instruction in &self.instructions {
                match instruction {
                    Instruction::Parameter(j) => push(&mut stack, &mut depth).push(x[*j]),
                    Instruction::Gather(entries) => {
                        let values = entries[rows.clone()].iter().map(|&j| x[j as usize]);
                        push(&mut stack, &mut depth).extend(values);
                    }
                    Instruction::Apply(function) => apply(*function, &mut stack[depth - 1]),
                    Instruction::Right(operator, known) => {
                        known_right(*operator, &mut stack[depth - 1], known.values(rows.clone()));
                    }
                    Instruction::Left(operator, known) => {
                        known_left(*operator, &mut stack[depth - 1], known.values(rows.clone()));
                    }
                    Instruction::Combine(operator) => {
                        depth -= 1;
                        let (below, above) = stack.split_at_mut(depth);
                        combine(*operator, &mut below[depth - 1], &above[0]);
                    }
                    Instruction::Three(function, arguments) => {
                        for (known, block) in arguments.iter().zip(&mut blocks).rev() {
                            if let Some(known) = known {
                                block.clear();
                                block
                                    .extend(known.values(rows.clone()).iter().map(|&v| T::from(v)));
                            } else {
                                depth -= 1;
                                std::mem::swap(block, &mut stack[depth]);
                            }
                        }
                        let blocks = blocks.each_ref().map(Vec::as_slice);
                        ternary(*function, blocks, push(&mut stack, &mut depth));
                    }
                }
            }
            match stack[0][..] {
                [value] => out.fill(value),
                ref values => out.copy_from_slice(values),
            }
        }
    }
}

/// Puts an empty block on the stack.
#[inline]
fn push<'s, T>(stack: &'s mut Vec<Vec<T>>, depth: &mut usize) -> &'s mut Vec<T> {
    *depth += 1;
    stack.resize_with(stack.len().max(*depth), Vec::new);
    stack[*depth - 1].clear();
    &mut stack[*depth - 1]
}

/// Computes with a known value now, by the kernels that the machine uses.
fn fold(known: Known, kernel: impl FnOnce(&mut Vec<f64>)) -> Known {
    let mut values = match known {
        Known::Constant(value) => vec![value],
        Known::Column(column) => Arc::unwrap_or_clone(column),
    };
    kernel(&mut values);
    match values[..] {
        [value] => Known::Constant(value),
        _ => Known::Column(Arc::new(values)),
    }
}

/// A function of three blocks, each of which may be one value that stands for all.
fn ternary<T: Scalar>(function: Ternary, [a, b, c]: [&[T]; 3], out: &mut Vec<T>) {
    let at = |block: &[T], i: usize| block[i.min(block.len() - 1)];
    let rows = 0..a.len().max(b.len()).max(c.len());
    out.clear();
    out.extend(rows.map(|i| function_of_three(function, [at(a, i), at(b, i), at(c, i)])));
}
