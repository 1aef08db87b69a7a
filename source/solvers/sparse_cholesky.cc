#include <interflux/internal/solvers/sparse_solver.h>

#include <cholmod.h>
#include <dlfcn.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// CHOLMOD would waste time on four OpenMP threads for tiny loops.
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

} // namespace Interflux::internal
