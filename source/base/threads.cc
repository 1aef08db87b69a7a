#include <interflux/internal/base/threads.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>

#include <dlfcn.h>

#include <algorithm>
#include <utility>
#include <vector>

namespace Interflux::internal
{
  namespace
  {
    thread_local const InterruptScope *current_scope = nullptr;

    /// One of OpenBLAS's own functions, or null with another BLAS.
    template <typename Signature>
    Signature *openblas(const char *name)
    {
      return reinterpret_cast<Signature *>(dlsym(RTLD_DEFAULT, name));
    }

    void set_blas_threads(const int count)
    {
      if (auto *const set = openblas<void(int)>("openblas_set_num_threads"))
        set(count);
    }
  } // namespace

  SerialBlas::SerialBlas()
  {
    if (auto *const get = openblas<int()>("openblas_get_num_threads"))
      threads_before = get();
    if (threads_before > 1)
      set_blas_threads(1);
  }

  SerialBlas::~SerialBlas()
  {
    if (threads_before > 1)
      set_blas_threads(threads_before);
  }

  void reserve_blas_buffers(const unsigned int count)
  {
    auto *const take      = openblas<void *(int)>("blas_memory_alloc");
    auto *const give_back = openblas<void(void *)>("blas_memory_free");
    if (take == nullptr || give_back == nullptr)
      return;
    std::vector<void *> buffers(count);
    for (void *&buffer : buffers)
      buffer = take(0);
    for (void *const buffer : buffers)
      give_back(buffer);
  }

  InterruptScope::InterruptScope(const std::atomic<bool> *flag,
                                 const bool               is_alone)
    : flag(flag)
    , is_alone(is_alone)
    , outer(std::exchange(current_scope, this))
  {}

  InterruptScope::~InterruptScope()
  {
    current_scope = outer;
  }

  bool InterruptScope::is_requested()
  {
    return current_scope != nullptr && current_scope->flag != nullptr &&
           *current_scope->flag;
  }

  unsigned int n_threads()
  {
    // An OpenBLAS built without threads gives wrong results if two call it.
    static const bool is_unsafe = [] {
      auto *const parallel = openblas<int()>("openblas_get_parallel");
      return parallel != nullptr && parallel() == 0;
    }();
    return is_unsafe ? 1 : dealii::MultithreadInfo::n_threads();
  }

  void for_ranges(const std::size_t                                    size,
                  const std::size_t                                    grain,
                  const std::function<void(std::size_t, std::size_t)> &work)
  {
    // A range is divided to look at the flag this often in the whole loop.
    constexpr std::size_t          n_looks = 32;
    const std::atomic<bool> *const flag =
      current_scope != nullptr && current_scope->is_alone ?
        current_scope->flag :
        nullptr;
    const std::size_t step    = std::max(grain, size / n_looks + 1);
    const auto        watched = [&](std::size_t begin, const std::size_t end) {
      for (; flag != nullptr && !*flag && end - begin >= 2 * step;
           begin += step)
        work(begin, begin + step);
      if (flag != nullptr && *flag)
        throw Interrupt();
      work(begin, end);
    };
    if (n_threads() == 1 || size <= grain)
      watched(0, size);
    else
      dealii::parallel::apply_to_subranges(
        std::size_t(0), size, watched, grain);
  }
} // namespace Interflux::internal
