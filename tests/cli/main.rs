//! Tests of the program itself, run as users run it: alone and under a real `mpirun`.

mod accuracy;
mod cases;
mod contrast;
mod converge;
mod coordinates;
mod coupling;
mod data;
mod docs;
mod failures;
mod faults;
mod forms;
mod fronts;
mod harness;
mod launchers;
mod library;
mod output;
mod pictures;
mod ranks;
mod records;
mod reference;
mod release;
mod restarts;
mod seeds;
mod stability;
mod tolerance;
mod walls;
