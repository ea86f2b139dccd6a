//! Tests of detection that run the whole command in process. Most steps also have a table of
//! examples in their own file.

mod layouts;
mod logs;
mod tables;
