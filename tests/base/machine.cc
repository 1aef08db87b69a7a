// The limits of control groups, in mock trees of both versions.

#include <interflux/internal/base/machine.h>

#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "../output/scratch_directory.h"

namespace Interflux::output_tests
{
  namespace
  {
    internal::GroupLimits
    limits_of(const std::string                        &groups,
              const std::map<std::string, std::string> &files)
    {
      const ScratchDirectory root;
      const auto             write = [&](const std::filesystem::path &name,
                             const std::string           &text) {
        std::filesystem::create_directories(root.path / name.parent_path());
        root.write(name, text);
      };
      write("proc/self/cgroup", groups);
      for (const auto &[name, text] : files)
        write("sys/fs/cgroup/" + name, text);
      return internal::read_group_limits(root.path);
    }
  } // namespace

  TEST(GroupLimits, AreTheLeastOnThePathInVersion2)
  {
    const auto limits = limits_of("0::/job/step\n",
                                  {{"job/memory.max", "200000000\n"},
                                   {"job/step/memory.max", "max\n"},
                                   {"other/memory.max", "1\n"},
                                   {"job/cpu.max", "max 100000\n"},
                                   {"job/step/cpu.max", "150000 100000\n"}});
    EXPECT_EQ(limits.bytes, 2e8);
    EXPECT_EQ(limits.cores, 1.5);
  }

  TEST(GroupLimits, FollowEachControllerInVersion1)
  {
    const auto limits =
      limits_of("7:memory:/slurm/job_7/step_0\n4:cpu,cpuacct:/docker/a\n0::/\n",
                {{"memory/memory.limit_in_bytes", "9223372036854771712\n"},
                 {"memory/slurm/job_7/memory.limit_in_bytes", "200000000\n"},
                 {"cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
                 {"cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
    EXPECT_EQ(limits.bytes, 2e8);
    EXPECT_EQ(limits.cores, 3);
  }

  TEST(GroupLimits, MayBeAbsent)
  {
    const auto limits = limits_of("4:cpu:/\n",
                                  {{"cpu/cpu.cfs_quota_us", "-1\n"},
                                   {"cpu/cpu.cfs_period_us", "100000\n"}});
    EXPECT_TRUE(std::isinf(limits.bytes) && std::isinf(limits.cores));
  }
} // namespace Interflux::output_tests
