#include <interflux/internal/base/threads.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>

#include <dlfcn.h>

#include <vector>

namespace Interflux::internal
{
  namespace
  {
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
    if (n_threads() == 1 || size <= grain)
      work(0, size);
    else
      dealii::parallel::apply_to_subranges(std::size_t(0), size, work, grain);
  }
} // namespace Interflux::internal
