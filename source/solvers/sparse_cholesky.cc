#include <interflux/internal/solvers/sparse_solver.h>

#include <cholmod.h>
#include <dlfcn.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// CHOLMOD starts four OpenMP threads for tiny loops, which only costs
    /// time.
    class NoOpenMP
    {
    public:
      NoOpenMP()
      {
        if (get != nullptr && set != nullptr)
          {
            before = get();
            set(0);
          }
      }

      ~NoOpenMP()
      {
        if (before > 0)
          set(before);
      }

    private:
      static inline const auto get = reinterpret_cast<int (*)()>(
        dlsym(RTLD_DEFAULT, "omp_get_max_active_levels"));
      static inline const auto set = reinterpret_cast<void (*)(int)>(
        dlsym(RTLD_DEFAULT, "omp_set_max_active_levels"));
      int before = 0;
    };

    class Cholmod : public SparseSolver
    {
    public:
      explicit Cholmod(const SparseRows &rows)
        : size(rows.starts.size() - 1)
      {
        const NoOpenMP no_threads;
        cholmod_l_start(&common);
        common.print      = 0;
        common.supernodal = CHOLMOD_SUPERNODAL;

        // Our lower triangle by rows is CHOLMOD's upper one by columns.
        std::vector<SuiteSparse_long> starts(rows.starts.begin(),
                                             rows.starts.end());
        std::vector<SuiteSparse_long> columns(rows.columns.begin(),
                                              rows.columns.end());
        cholmod_sparse                matrix{};
        matrix.nrow = matrix.ncol = size;
        matrix.nzmax              = columns.size();
        matrix.p                  = starts.data();
        matrix.i                  = columns.data();
        matrix.x                  = const_cast<double *>(rows.values.data());
        matrix.stype              = 1;
        matrix.itype              = CHOLMOD_LONG;
        matrix.xtype              = CHOLMOD_REAL;
        matrix.dtype              = CHOLMOD_DOUBLE;
        matrix.packed             = 1;

        factor = cholmod_l_analyze(&matrix, &common);
        if (factor != nullptr)
          cholmod_l_factorize(&matrix, factor, &common);
        if (const int status = common.status; status != CHOLMOD_OK)
          {
            release();
            throw ComputationError(
              status == CHOLMOD_NOT_POSDEF ?
                "The matrix is not positive definite. Check that every "
                "separate part of the domain has a boundary value, and that "
                "the contrast and the resistance are not beyond about 1e12." :
                "The direct solver ran out of memory. Set Solver/Method = "
                "multigrid.");
          }
      }

      ~Cholmod() override
      {
        release();
      }

      void solve(const Values &rhs, Values &solution) const override
      {
        cholmod_dense given{};
        given.nrow = given.nzmax = given.d = size;
        given.ncol                         = 1;
        given.x                            = const_cast<double *>(rhs.begin());
        given.xtype                        = CHOLMOD_REAL;
        given.dtype                        = CHOLMOD_DOUBLE;
        cholmod_dense *result =
          cholmod_l_solve(CHOLMOD_A, factor, &given, &common);
        if (result == nullptr)
          throw std::bad_alloc();
        std::copy_n(
          static_cast<const double *>(result->x), size, solution.begin());
        cholmod_l_free_dense(&result, &common);
      }

    private:
      void release()
      {
        cholmod_l_free_factor(&factor, &common);
        cholmod_l_finish(&common);
      }

      const std::size_t      size;
      mutable cholmod_common common{};
      cholmod_factor        *factor = nullptr;
    };
  } // namespace

  std::unique_ptr<SparseSolver> cholmod_solver(const SparseRows &lower_triangle)
  {
    return std::make_unique<Cholmod>(lower_triangle);
  }

  SparseRows::SparseRows(const ElementMatrices &matrices,
                         const Unknowns        &unknowns,
                         const bool             lower_triangle)
    : starts(unknowns.n_local() + 1)
  {
    struct Entry
    {
      unsigned int local, index;
      double       weight;
    };
    std::vector<unsigned int> indices;
    std::vector<Entry>        entries;
    const auto                expand = [&](const ArrayView<const Part> &parts) {
      indices.clear();
      entries.clear();
      for (const Part &part : parts)
        unknowns.append(part, indices);
      for (unsigned int k = 0; k < indices.size(); ++k)
        unknowns.expand(indices[k],
                        [&](const unsigned int i, const double weight) {
                          entries.push_back({k, i, weight});
                        });
    };

    // Each row first takes its contributions one after another.
    matrices.for_each({}, [&](const ArrayView<const Part> &parts) {
      expand(parts);
      for (const Entry &row : entries)
        for (const Entry &column : entries)
          starts[row.index + 1] +=
            !lower_triangle || column.index <= row.index ? 1 : 0;
      return false;
    });
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      starts[i + 1] += unknowns.is_free(i) ? 0 : 1;
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    columns.resize(starts.back());
    values.resize(starts.back());

    std::vector<std::size_t> ends(starts.begin(), starts.end() - 1);
    const auto               put =
      [&](std::size_t &end, const unsigned int column, const double value) {
        columns[end]  = static_cast<int>(column);
        values[end++] = value;
      };
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      if (!unknowns.is_free(i))
        put(ends[i], i, 1.);
    matrices.for_each(
      [&](const ArrayView<const Part> &parts, const Matrix &matrix) {
        expand(parts);
        for (const Entry &row : entries)
          for (const Entry &column : entries)
            if (!lower_triangle || column.index <= row.index)
              put(ends[row.index],
                  column.index,
                  row.weight * column.weight * matrix[row.local][column.local]);
      });

    // Then those to the same column are added up, in place.
    std::vector<std::size_t> position(unknowns.n_local(), starts.back());
    std::size_t              end = 0;
    for (unsigned int i = 0; i < unknowns.n_local(); ++i)
      {
        const std::size_t first = std::exchange(starts[i], end);
        for (std::size_t k = first; k < ends[i]; ++k)
          if (std::size_t &known = position[columns[k]];
              known >= starts[i] && known < end)
            values[known] += values[k];
          else
            {
              known = end;
              put(end, columns[k], values[k]);
            }
      }
    starts.back() = end;
    columns.resize(end);
    values.resize(end);
  }
} // namespace Interflux::internal
