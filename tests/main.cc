// Runs the unit tests, on one MPI rank or on several.

#include <deal.II/base/mpi.h>

#include <gtest/gtest.h>

int main(int argc, char **argv)
{
  testing::InitGoogleTest(&argc, argv);
  if (testing::GTEST_FLAG(list_tests))
    return RUN_ALL_TESTS();

  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);

  // Every rank reports its failures, but only the first reports progress.
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) != 0)
    testing::GTEST_FLAG(brief) = true;
  return RUN_ALL_TESTS();
}
