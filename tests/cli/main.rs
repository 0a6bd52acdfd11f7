//! Tests of the program itself, run as users run it: alone and under a real `mpirun`.

mod accuracy;
mod cases;
mod converge;
mod failures;
mod fronts;
mod harness;
mod output;
mod ranks;
mod reference;
mod restarts;
mod stability;
mod tolerance;
mod walls;
