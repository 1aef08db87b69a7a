#include <cstring>
#include <interflux/internal/scans/slab.h>
#include <interflux/problem/exceptions.h>

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <new>

namespace Interflux::internal::Scans
{
  namespace
  {
    int ask(int (*question)(MPI_Comm, int *), MPI_Comm communicator)
    {
      int answer;
      question(communicator, &answer);
      return answer;
    }

    /// The first layer of a rank. Multigrid pairs layers, so it is even.
    Index first_layer(const Index n_layers, const int rank, const int n_ranks)
    {
      return rank == n_ranks ? n_layers : n_layers / 2 * rank / n_ranks * 2;
    }

    std::array<Index, 3> with_entry(std::array<Index, 3> entries,
                                    const unsigned int   axis,
                                    const Index          entry)
    {
      entries[axis] = entry;
      return entries;
    }

    std::array<Index, 3> strides_of(const ImageGrid &grid)
    {
      const Index row = padded_row(grid);
      return {
        1, row, grid.dim == 2 ? 0 : row * (grid.extent[1] + 2 * Slab::halo)};
    }

    /// The layer of the image that stands at any position along an axis.
    Index fold(const ImageGrid &grid, const unsigned int axis, Index position)
    {
      const Index n      = grid.extent[axis];
      const Index period = grid.periodic[axis] ? n : 2 * n;
      position           = (position % period + period) % period;
      return position < n ? position : period - 1 - position;
    }

    thread_local RecycledMemory *recycled = nullptr;

    /// A spare block of some @p bytes, or null.
    void *take_spare(const std::size_t bytes)
    {
      if (recycled == nullptr)
        return nullptr;

      auto      &blocks = recycled->blocks;
      const auto block =
        std::find_if(blocks.rbegin(), blocks.rend(), [=](const auto &spare) {
          return spare.first == bytes;
        });
      if (block == blocks.rend())
        return nullptr;

      void *const memory = block->second;
      blocks.erase(std::prev(block.base()));
      return memory;
    }
  } // namespace

  RecycledMemory::RecycledMemory()
    : outer(recycled)
  {
    // A step gives back about this many fields at once. Room for them is made
    // here, since free_large() must not throw.
    constexpr std::size_t most_blocks = 16;
    blocks.reserve(most_blocks);
    recycled = this;
  }

  RecycledMemory::~RecycledMemory()
  {
    recycled = outer;
    for (const auto &[bytes, memory] : blocks)
      std::free(memory);
  }

  void free_large(void *const memory, const std::size_t bytes)
  {
    if (recycled == nullptr)
      return std::free(memory);

    // The block that has waited longest makes room.
    auto &blocks = recycled->blocks;
    if (blocks.size() == blocks.capacity())
      {
        std::free(blocks.front().second);
        blocks.erase(blocks.begin());
      }
    blocks.emplace_back(bytes, memory);
  }

  void *allocate_large(const std::size_t bytes, const bool is_zero)
  {
    void *const spare = take_spare(bytes);
    void *const memory =
      spare != nullptr ? spare : std::malloc(std::max<std::size_t>(bytes, 1));
    if (memory == nullptr)
      throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    // Touching small pages for the first time costs as much as an iteration.
    const std::size_t page = sysconf(_SC_PAGESIZE);
    const std::size_t skip =
      page - reinterpret_cast<std::uintptr_t>(memory) % page;
    if (bytes > skip + page)
      madvise(static_cast<char *>(memory) + skip,
              (bytes - skip) / page * page,
              MADV_HUGEPAGE);
#endif
    if (is_zero)
      for_ranges(
        bytes, 1 << 22, [&](const std::size_t from, const std::size_t to) {
          std::memset(static_cast<char *>(memory) + from, 0, to - from);
        });
    return memory;
  }

  Slab::Slab(const ImageGrid &grid, MPI_Comm communicator)
    : grid(grid)
    , communicator(communicator)
    , split_axis(grid.dim - 1)
    , rank(ask(MPI_Comm_rank, communicator))
    , n_ranks(ask(MPI_Comm_size, communicator))
    , begin(with_entry(
        {}, split_axis, first_layer(grid.extent[split_axis], rank, n_ranks)))
    , end(with_entry(grid.extent,
                     split_axis,
                     first_layer(grid.extent[split_axis], rank + 1, n_ranks)))
    , stride(strides_of(grid))
  {
    assert(grid.dim == 3 || (grid.dim == 2 && grid.extent[2] == 1));
    assert(n_ranks == 1 || end[split_axis] - begin[split_axis] >= halo);
  }

  Index Slab::size() const
  {
    return (end[split_axis] - begin[split_axis] + 2 * halo) *
           stride[split_axis];
  }

  std::vector<double>
  Slab::sum_rows(const std::size_t                                 n,
                 const std::function<void(const Row &, double *)> &work) const
  {
    constexpr Index                  n_parts = 64;
    std::vector<std::vector<double>> parts(n_parts);
    for_ranges(n_parts, 1, [&](const Index from, const Index to) {
      for (Index part = from; part < to; ++part)
        {
          parts[part].resize(n);
          for (Index number = n_rows() * part / n_parts;
               number < n_rows() * (part + 1) / n_parts;
               ++number)
            work(row(number), parts[part].data());
        }
    });
    std::vector<double> sums(n);
    for (const std::vector<double> &part : parts)
      for (std::size_t k = 0; k < n; ++k)
        sums[k] += part[k];
    MPI_Allreduce(
      MPI_IN_PLACE, sums.data(), n, MPI_DOUBLE, MPI_SUM, communicator);
    return sums;
  }

  int Slab::neighbor(const unsigned int side) const
  {
    const int other = side == 0 ? rank - 1 : rank + 1;
    if (grid.periodic[split_axis])
      return (other + n_ranks) % n_ranks;
    return other < 0 || other == n_ranks ? MPI_PROC_NULL : other;
  }

  template <typename Number>
  void Slab::update_halo(LargeArray<Number> &field,
                         const Beyond        beyond,
                         const Index         width) const
  {
    assert(width <= halo);
    // Each axis copies the halos of the axes before it, which fills the edges.
    for (unsigned int axis = 0; axis < grid.dim; ++axis)
      {
        const Index step = stride[axis], n = end[axis] - begin[axis];
        const bool  is_shared = axis == split_axis && n_ranks > 1;
        if (is_shared)
          for (const unsigned int side : {0, 1})
            {
              const int bytes = width * step * sizeof(Number);
              MPI_Sendrecv(&field[(side == 0 ? halo : halo + n - width) * step],
                           bytes,
                           MPI_BYTE,
                           neighbor(side),
                           side,
                           &field[(side == 0 ? halo + n : halo - width) * step],
                           bytes,
                           MPI_BYTE,
                           neighbor(1 - side),
                           side,
                           communicator,
                           MPI_STATUS_IGNORE);
            }
        if (grid.periodic[axis] ? is_shared : beyond == Beyond::untouched)
          continue;

        std::vector<std::array<Index, 2>> copies;
        for (Index depth = 0; depth < width; ++depth)
          for (const Index layer : {begin[axis] - 1 - depth, end[axis] + depth})
            if (layer < 0 || layer >= grid.extent[axis])
              copies.push_back(
                {(fold(grid, axis, layer) - begin[axis] + halo) * step,
                 (layer - begin[axis] + halo) * step});
        for (Index line = 0; line < size(); line += line_length(axis))
          for (const auto &[from, to] : copies)
            if (step == 1)
              field[line + to] = field[line + from];
            else
              std::copy_n(&field[line + from], step, &field[line + to]);
      }
  }

  template <typename Number>
  LargeArray<Number> Slab::field_of(const std::vector<Number> voxels) const
  {
    const Index n = grid.extent[0];
    assert(static_cast<Index>(voxels.size()) == n * n_rows());
    LargeArray<Number> field(size());
    for_rows([&](const Row &row) {
      std::copy_n(&voxels[row.number * n], n, &field[row.start]);
    });
    return field;
  }

  void check_division(const ImageGrid &grid, MPI_Comm communicator)
  {
    const int   n_ranks  = ask(MPI_Comm_size, communicator);
    const Index n_layers = grid.extent[grid.dim - 1];
    if (n_ranks > 1 && n_layers < Slab::halo * n_ranks)
      throw InputError("Interface/File",
                       "The image has " + std::to_string(n_layers) +
                         " layers along its last axis, and each rank needs " +
                         std::to_string(Slab::halo) + ". Use fewer ranks.");
    // The surface numbers a rank's voxels with 32 bits.
    if (strides_of(grid)[grid.dim - 1] * (n_layers / n_ranks + 3 * Slab::halo) >
        UINT32_MAX)
      throw InputError(
        "Interface/File",
        "The image has too many voxels for a rank to number. Use more ranks.");
  }

  double sum_over_ranks(double value, MPI_Comm communicator)
  {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, communicator);
    return value;
  }

  template LargeArray<std::uint8_t>
                             Slab::field_of(std::vector<std::uint8_t>) const;
  template LargeArray<float> Slab::field_of(std::vector<float>) const;
  template void
  Slab::update_halo(LargeArray<std::uint8_t> &, Beyond, Index) const;
  template void
  Slab::update_halo(LargeArray<std::uint32_t> &, Beyond, Index) const;
  template void Slab::update_halo(LargeArray<float> &, Beyond, Index) const;
  template void Slab::update_halo(LargeArray<double> &, Beyond, Index) const;
} // namespace Interflux::internal::Scans
