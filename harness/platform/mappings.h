// Makes this process cheaper to fork. That cost is for each mapping and for
// each page that has been written, and the dozens of libraries that the harness
// links have many of both.

#ifndef LINSTRESS_HARNESS_PLATFORM_MAPPINGS_H_
#define LINSTRESS_HARNESS_PLATFORM_MAPPINGS_H_

namespace linstress {

// Joins the read-only mappings of each such library, and puts its relocated
// data in a file, whose pages a fork need not copy. Whatever the system refuses
// is left as it was. No other thread may be running.
void SimplifyHarnessMappings();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_MAPPINGS_H_
