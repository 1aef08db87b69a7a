#include <interflux/internal/solvers/sparse_solver.h>

#include <Amesos.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Export.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

namespace Interflux::internal
{
  namespace
  {
    /// A matrix summed over the ranks.
    class TrilinosSolver : public SparseSolver
    {
    protected:
      TrilinosSolver(const ElementMatrices &matrices, const Unknowns &unknowns)
        : communicator(unknowns.partitioner->get_mpi_communicator())
        , owned(-1, static_cast<int>(unknowns.n_owned()), 0, communicator)
      {
        SparseRows       rows(matrices, unknowns, false);
        std::vector<int> global(unknowns.n_local()),
          lengths(unknowns.n_local());
        for (unsigned int i = 0; i < global.size(); ++i)
          {
            global[i] =
              static_cast<int>(unknowns.partitioner->local_to_global(i));
            lengths[i] = static_cast<int>(rows.starts[i + 1] - rows.starts[i]);
          }
        const Epetra_Map local(
          -1, static_cast<int>(global.size()), global.data(), 0, communicator);
        matrix = std::make_unique<Epetra_CrsMatrix>(
          Copy, local, local, lengths.data(), true);
        for (unsigned int i = 0; i < global.size(); ++i)
          matrix->InsertMyValues(static_cast<int>(i),
                                 lengths[i],
                                 rows.values.data() + rows.starts[i],
                                 rows.columns.data() + rows.starts[i]);
        matrix->FillComplete(owned, owned);
        if (communicator.NumProc() > 1)
          matrix = std::make_unique<Epetra_CrsMatrix>(
            *matrix, Epetra_Export(local, owned), &owned, &owned);
      }

      const Epetra_MpiComm              communicator;
      const Epetra_Map                  owned;
      std::unique_ptr<Epetra_CrsMatrix> matrix;
    };

    class Mumps : public TrilinosSolver
    {
    public:
      Mumps(const ElementMatrices &matrices, const Unknowns &unknowns)
        : TrilinosSolver(matrices, unknowns)
      {
        problem.SetOperator(matrix.get());
        solver.reset(Amesos().Create(
          Amesos().Query("Amesos_Mumps") ? "Amesos_Mumps" : "Amesos_Klu",
          problem));
        if (solver->SymbolicFactorization() != 0 ||
            solver->NumericFactorization() != 0)
          throw ComputationError(
            "The direct solver failed. Set Solver/Method = multigrid.");
      }

      void solve(const Values &rhs, Values &solution) const override
      {
        Epetra_Vector b(View, owned, const_cast<double *>(rhs.begin())),
          x(View, owned, solution.begin());
        problem.SetRHS(&b);
        problem.SetLHS(&x);
        solver->Solve();
      }

    private:
      mutable Epetra_LinearProblem       problem;
      std::unique_ptr<Amesos_BaseSolver> solver;
    };

    class SmoothedAggregation : public TrilinosSolver
    {
    public:
      SmoothedAggregation(const ElementMatrices &matrices,
                          const Unknowns        &unknowns)
        : TrilinosSolver(matrices, unknowns)
      {
        Teuchos::ParameterList list;
        ML_Epetra::SetDefaults("SA", list);
        list.set("ML output", 0);
        list.set("aggregation: type", "Uncoupled");
        // Weak links must not join the two sides in one aggregate. Above 1/32
        // the corner links of Q1 in 3D would count as weak too.
        list.set("aggregation: threshold", matrices.dim == 3 ? 0.02 : 0.04);
        list.set("smoother: type", "symmetric Gauss-Seidel");
        list.set("smoother: sweeps", 1);
        // With a V-cycle the iterations grow with the number of levels.
        list.set("prec type", "MGW");
        list.set("coarse: type", "Amesos-KLU");
        list.set("coarse: max size", 800);
        list.set("max levels", 12);
        cycle =
          std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*matrix, list);
      }

      void solve(const Values &rhs, Values &solution) const override
      {
        Epetra_Vector b(View, owned, const_cast<double *>(rhs.begin())),
          x(View, owned, solution.begin());
        cycle->ApplyInverse(b, x);
      }

    private:
      std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
    };
  } // namespace

  std::unique_ptr<SparseSolver> direct_solver(const ElementMatrices &matrices,
                                              const Unknowns        &unknowns)
  {
    if (unknowns.partitioner->n_mpi_processes() == 1)
      return cholmod_solver(SparseRows(matrices, unknowns, true));
    return std::make_unique<Mumps>(matrices, unknowns);
  }

  std::unique_ptr<SparseSolver>
  algebraic_multigrid(const ElementMatrices &matrices, const Unknowns &unknowns)
  {
    return std::make_unique<SmoothedAggregation>(matrices, unknowns);
  }
} // namespace Interflux::internal
