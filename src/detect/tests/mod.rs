//! Tests of detection through whole runs of the command. Each step also has examples in its own file.

mod layouts;
mod tables;
